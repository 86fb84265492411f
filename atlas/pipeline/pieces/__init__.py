"""Reading a record in pieces that follow its chunks: `partition` cuts it, and `layout` stores and finds the pieces."""
