"""ECGs drawn as vector paths in a PDF. Lengths are in mm; x runs with time and y points up."""
