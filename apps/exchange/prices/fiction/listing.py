"""The demo's securities, and how each of them trades."""

from dataclasses import dataclass, replace

INDEX = "DEMOIX"
#: The index's value when every share is at its listed price.
INDEX_LEVEL = 3000
RATES = {"USD": 92.0, "EUR": 100.0, "CNY": 12.7}
FACE = 1000
CLIENTS = 400
MEMBERS = 12


@dataclass(frozen=True)
class Listed:
    """`noise` is the daily move that the market does not explain; `quoted` is the share of days with a book."""

    ticker: str
    name: str
    issuer: str
    price: float
    kind: str = "share"
    currency: str = "RUB"
    government: bool = False
    beta: float = 1.0
    noise: float = 0.006
    trades_a_day: float = 120
    roubles_a_trade: float = 400_000
    spread: float = 0.0006
    clients: int = CLIENTS
    quoted: float = 1.0

    @property
    def unit_value(self) -> float:
        return (FACE / 100 if self.kind == "bond" else 1) * RATES.get(self.currency, 1)


def _share(ticker: str, business: str, price: float, beta: float) -> Listed:
    return Listed(ticker, f"Демо-{business}, ао", f"ПАО «Демо-{business}»", price, beta=beta)


def _thin(share: Listed) -> Listed:
    """Weighs about 16 % with over 50 million roubles a quarter, which puts it well inside the illiquid list."""
    return replace(share, noise=0.009, trades_a_day=5, roubles_a_trade=280_000, spread=0.008, clients=20, quoted=0.7)


def _bond(ticker: str, business: str, price: float) -> Listed:
    name, issuer = f"Демо-{business}, обл. 01", f"АО «Демо-{business}»"
    return Listed(ticker, name, issuer, price, "bond", beta=0.08, noise=0.001, trades_a_day=40, spread=0.001)


def _thin_bond(bond: Listed) -> Listed:
    return replace(bond, trades_a_day=3, roubles_a_trade=450_000, spread=0.004, clients=20, noise=0.002, quoted=0.7)


SECURITIES = (
    _share("DEMA", "Нефть", 540, 1.1),
    _share("DEMB", "Банк", 285, 1.3),
    _share("DEMC", "Газ", 165, 1.0),
    _share("DEMD", "Сталь", 1240, 1.2),
    _share("DEME", "Связь", 230, 0.7),
    _share("DEMF", "Энерго", 42, 0.8),
    _share("DEMG", "Торг", 3150, 0.9),
    _share("DEMH", "Золото", 1880, 0.6),
    _share("DEMI", "Авиа", 58, 1.6),
    _share("DEMJ", "Химия", 610, 0.9),
    _share("DEMK", "Софт", 2470, 1.5),
    _share("DEML", "Порт", 96, 1.0),
    _thin(_share("THNA", "Кирпич", 74, 0.5)),
    _thin(_share("THNB", "Лён", 128, 0.7)),
    _thin(_share("THNC", "Станок", 415, 1.3)),
    _thin(_share("THND", "Сыр", 36, 0.9)),
    replace(_thin(_share("THNE", "Паром", 210, 0.6)), trades_a_day=3, roubles_a_trade=20_000),
    replace(_thin(_share("THNF", "Часы", 890, 0.4)), trades_a_day=0.1, roubles_a_trade=15_000, quoted=0.3),
    replace(_share("USDA", "Глобал", 48, 0.8), currency="USD", trades_a_day=40),
    _bond("BNDA", "Лизинг", 99.4),
    _bond("BNDB", "Дороги", 97.8),
    _bond("BNDC", "Ипотека", 101.2),
    _bond("BNDD", "Агро", 98.6),
    _bond("BNDE", "Вагон", 100.3),
    _bond("BNDF", "Почта", 96.9),
    _bond("BNDG", "Строй", 95.5),
    _bond("BNDH", "Фарма", 102.1),
    _bond("BNDI", "Лес", 99.0),
    _thin_bond(_bond("BNDJ", "Вода", 98.2)),
    _thin_bond(_bond("BNDK", "Тепло", 97.1)),
    _thin_bond(_bond("BNDL", "Мост", 100.8)),
    replace(_bond("GOVA", "Казна", 94.7), name="Демо-ОФЗ 01", issuer="Демо-Казначейство", government=True),
)
