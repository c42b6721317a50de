"""What the form of the equations shows: their terms, how to split them, and which infect."""
