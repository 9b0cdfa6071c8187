"""Headers and words are compared without case, spaces or punctuation."""

import re
import unicodedata

from apps.tenants.phrases import Text, in_every_language

# Units that change nothing. "Thousands" or "lots" would, so such a header stays unmatched.
HARMLESS_UNIT = re.compile(r"[,(]\s*(в )?(руб\w*|р|₽|rub|roubles|шт\w*|pcs|мск|msk)\.?\)?\s*$", re.IGNORECASE)

_TICKER = ("Тикер", "Код бумаги", "Код ценной бумаги", "Код инструмента", "Торговый код", "SECID", "Symbol")
_DATE = ("Дата", "Дата торгов", "Дата сделки", "Торговый день", "TRADEDATE")

# The headers that any kind's field of that name answers to, the likeliest first.
USUAL = {
    "ticker": (*_TICKER, "Код", "Инструмент", "Бумага", "Ценная бумага", "Security", "Instrument"),
    "asset": ("Актив", "Код актива", "Ticker", *_TICKER, "Инструмент", "Бумага", "Код"),
    "date": (*_DATE, "День", "Day"),
    "time": (
        "Время",
        "Время сделки",
        "Дата и время",
        "Дата/время",
        "TRADETIME",
        "Date and time",
        "Datetime",
        "Timestamp",
    ),
    "trade": ("Номер сделки", "№ сделки", "TRADENO", "Номер", "№"),
    "price": ("Цена", "Цена сделки", "LAST"),
    "quantity": ("Количество", "Кол-во", "Количество бумаг", "Qty", "VOL"),
    "board": ("Режим торгов", "Код режима", "Код класса", "BOARDID"),
    "bid": ("Спрос", "Лучший спрос", "Покупка", "Цена покупки"),
    "ask": ("Предложение", "Лучшее предложение", "Продажа", "Цена продажи", "OFFER"),
    "buyer": ("Покупатель",),
    "seller": ("Продавец",),
    "name": ("Наименование", "Название", "Имя"),
    "kind": ("Вид", "Тип", "Type"),
    "currency": ("Валюта", "Код валюты"),
    "portfolio": ("Портфель", "Код портфеля"),
    "client": ("Клиент", "Код клиента"),
    "fund": ("Фонд", "Код фонда"),
    "index": ("Индекс", "Код индекса"),
    "underlying": ("Базовый актив", "Базисный актив"),
    "rating": ("Рейтинг", "Кредитный рейтинг"),
    "side": ("Направление", "Операция", "Сторона"),
}


def simplify(text: str) -> str:
    """`<TICKER>`, ` Ticker ` and `ticker` are one name. A % sign is a unit, and stays."""
    text = unicodedata.normalize("NFKC", HARMLESS_UNIT.sub("", text[:200])).casefold().replace("ё", "е")
    return re.sub(r"[^\w%]|_", "", text)


def spellings(label: Text) -> set[str]:
    """A label in every language, so that a file which the portal wrote loads back."""
    return {simplify(version) for version in in_every_language(label).values()}
