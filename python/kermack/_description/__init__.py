"""What a model is: its text, read into flows over an expression graph.

`reader` is the way in. `syntax` sorts the text into statements, `indices` and `scope` resolve their
names, and `builder` puts them into a `graph` of `operators`. The result is a flat `description`, or
an `indexed` one that `flattening` can write out. Both ask `form` what their equations show.
"""
