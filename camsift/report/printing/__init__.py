"""Write a document as HTML or as PDF. Its wording exists once, as an HTML template."""
