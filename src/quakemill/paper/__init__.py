"""Material for a manuscript: LaTeX tables, references and a paragraph of methods."""
