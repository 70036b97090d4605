"""What a person touches: the command line, reports, evaluation and the demo."""
