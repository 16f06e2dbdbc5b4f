"""JSON in any layout: parsing within bounds, and finding an ECG by its shape."""
