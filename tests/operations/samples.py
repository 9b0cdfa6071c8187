from datetime import date

from apps.disclosure.publishing import PUBLICATION_KINDS


def publish(actor, key="sample", words="Text"):
    """A small publication of any kind that the organisation has."""
    kind = next(kind for kind in PUBLICATION_KINDS.values() if kind.publisher == actor.organisation.kind)
    return kind.publish(actor, key, date(2024, 11, 1), text=[words], attachments={"note.pdf": words.encode()})
