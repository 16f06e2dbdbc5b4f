"""ECGs drawn as vector paths in a PDF. Lengths are in mm; x runs with time and y points up.

The reader goes by geometry, not by the app or its language:

- The rate comes from the step between points and the paper's speed. That is the stated speed, or 25 mm/s if a 200
  ms calibration pulse confirms it.
- The scale comes from the pulse, or else from the stated mm/mV. The pulse also corrects a page that was fitted to
  other paper. Apple's pulse covers 0.4 s of the signal, which is lost.
- The end points of curves are the samples. At uneven steps they are interpolated to the lowest of 125, 250, 500
  and 1,000 Hz (at 25 mm/s) that is as fine as their usual step.
- Rows run from top to bottom, and then over the pages. Pages without a trace are skipped, and merged PDFs are
  several recordings.
- A row's zero is its pulse's, or else the height that continues the row before, made exact by the grid.
- Leads are named at the left of their rows, or found by Einthoven's law among six unnamed rows. A single lead
  needs no name.

Refused as ambiguous are leads side by side, other unnamed leads, uneven rows, straight segments at uneven steps,
and a scale that the page does not establish.

The tests draw their PDFs after the geometry of two real ones from each app, on US Letter. They also read
leadone's own report, and its SVG as Chromium prints it.
"""
