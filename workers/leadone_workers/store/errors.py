"""What can go wrong with the store. Each message is fit for a caller."""


class StoreUnavailableError(Exception):
    """The store is unreachable, full or refusing writes."""


class NewerFormatError(Exception):
    def __init__(self) -> None:
        super().__init__("A newer release of leadone stored this analysis. Upgrade every gateway and worker.")
