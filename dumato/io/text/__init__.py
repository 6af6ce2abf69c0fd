"""Tables of text: fields, columns, ids and rows."""
