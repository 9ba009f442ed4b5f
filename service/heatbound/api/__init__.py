"""The routes. They parse, call and render."""
