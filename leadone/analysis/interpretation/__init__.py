"""From an Annotation to findings, totals and words. Nothing here needs the samples or a model."""
