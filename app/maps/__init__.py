"""One description of a map (values, classes, colours, words), and the ways of drawing it."""
