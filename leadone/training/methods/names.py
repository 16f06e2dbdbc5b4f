"""A short way to list features."""


def named(**names_by_family: str) -> list[str]:
    """`named(noise="level_max hiss_max")` is `["noise.level_max", "noise.hiss_max"]`."""
    return [f"{family}.{name}" for family, names in names_by_family.items() for name in names.split()]
