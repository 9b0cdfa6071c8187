from apps.tenants.locks import lock_journals


def lock_funds() -> None:
    """Makes other writers of this organisation's holdings, results, covers and links wait until commit.

    Each of them also writes to a journal, so they share the journals' lock: a second could be taken in either order.
    """
    lock_journals()
