"""The Annotation of a whole recording: its beats, their templates and one timeline of rhythms."""
