"""The commands. They parse, call and render."""
