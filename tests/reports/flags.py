"""Label, priority and confidence, and the flag that FHIR and HL7 must give them."""

FLAG_CASES = [
    ("other", "urgent", True, "AA"),
    ("noisy", "urgent", False, "AA"),
    ("af", "review", True, "A"),
    ("normal", "routine", True, "N"),
    ("normal", "routine", False, ""),
    ("other", "routine", True, ""),
    ("noisy", "routine", True, ""),
]
