"""From characters to statements: source, tokens, subscripts, expressions, text, statements."""
