"""What a model is: its text, read into flows over an expression graph."""
