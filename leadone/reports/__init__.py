"""A Result as FHIR, HL7 v2, SVG and PDF."""
