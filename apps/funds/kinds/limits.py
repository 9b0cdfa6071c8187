from collections import defaultdict
from datetime import date

from django.utils.translation import gettext_lazy as _

from apps.funds import wording
from apps.funds.access import RULE_SETTERS
from apps.funds.checks.staleness import recheck
from apps.funds.kinds.common import FUND, fund_ids
from apps.funds.models import GroupMember, Limit
from apps.market.kinds import columns, storing
from apps.market.reading import Market
from apps.tabular import intake
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.phrases import in_every_language, phrase

Scope = Limit.Scope
RUSSIAN_KINDS = {"акции": "share", "облигации": "bond", "паи": "unit", "вклады": "deposit", "депозиты": "deposit"}


def _spellings(*codes: str) -> dict[str, str]:
    """Each code, by itself and by its word in every language."""
    words = {code: in_every_language(wording.SUBJECTS[code]).values() for code in codes}
    return {word.casefold(): code for code in codes for word in (code, *words[code])}


def _subjects(batch: intake.Batch) -> list[list[tuple[str, str]]]:
    """For each row, the (scope, stored spelling) pairs that its subject could mean."""
    market = Market()
    issuers = {row.issuer for row in market.instruments.values() if row.issuer}
    # A stored limit keeps its spelling, and can be lifted, whatever the instruments have called its issuer since.
    limited = Limit.objects.filter(scope=Scope.ISSUER).order_by("pk").values_list("subject", flat=True)
    known = {
        Scope.ASSET: {name.casefold(): name for name in columns.assets(market) - market.contracts.keys()},
        Scope.KIND: _spellings(*wording.ASSET_KINDS.keys() - {"index"}) | RUSSIAN_KINDS,
        Scope.GROUP: {name.casefold(): name for name in GroupMember.objects.values_list("group", flat=True)},
        Scope.ISSUER: {name.casefold(): name for name in (*sorted(issuers), *limited)},
        Scope.LONG: _spellings("long"),
        Scope.SHORT: _spellings("short"),
    }
    found = []
    for row in batch.rows:
        name = row["subject"].casefold()
        means = [
            (str(scope), names[name])
            for scope, names in known.items()
            if name in names and row["scope"] in (None, scope)
        ]
        if [scope for scope, _name in means] == [Scope.ASSET, Scope.ISSUER]:
            means.pop()  # an instrument taken from an exchange's file is its own issuer
        found.append(means)
    return found


def _check(actor: Actor, batch: intake.Batch) -> None:
    subjects = _subjects(batch)
    expected = _("a known ticker, currency, issuer, group or kind of asset (such as “share”), or “long” or “short”")
    batch.refuse([not means for means in subjects], "subject", expected)
    batch.refuse([len(means) > 1 for means in subjects], "subject", _("a name with one meaning, or a “scope” column"))
    shared = [
        not row["own"] and any(scope in (Scope.LONG, Scope.SHORT) for scope, _name in means)
        for row, means in zip(batch.rows, subjects, strict=True)
    ]
    batch.refuse(shared, "subject", _("“own” to be yes: a limit on all long or short positions is the manager's own"))
    shares = defaultdict(set)
    keys = [
        (row["fund"], *means[:1], row["own"], row["since"]) for row, means in zip(batch.rows, subjects, strict=True)
    ]
    for key, row in zip(keys, batch.rows, strict=True):
        shares[key].add(row["max_share"])
    clashing = [len(key) == 4 and len(shares[key]) > 1 for key in keys]
    batch.refuse(clashing, "max_share", _("one share for each limit: another row gives it a different one"))
    expected = _("a name that no other limit of the fund has under another scope; lift that limit first")
    batch.refuse(_displacing(batch, subjects), "subject", expected)
    _check_lifted(batch)


def _check_lifted(batch: intake.Batch) -> None:
    """Only an empty cell lifts a limit: "n/a" and "NaN" are what a failed look-up leaves."""
    if lifted := [index for index, row in enumerate(batch.rows) if row["max_share"] is None]:
        cells = dict(zip(batch.row_numbers, batch.written["max_share"].cells.to_pylist(), strict=True))
        filled = [index for index in lifted if (cells[batch.row_number(index)] or "").strip()]
        batch.refuse(filled, "max_share", _("a number, or an empty cell to lift the limit"))
        batch.remark(phrase(_("Rows that have no share, and so lift a limit: %(count)s."), count=len(lifted)))


def _displacing(batch: intake.Batch, subjects: list[list[tuple[str, str]]]) -> list[int]:
    """A fund has one limit of a name, so a row on the group "Alpha" would replace the limit on the issuer "Alpha"."""
    named = Limit.objects.filter(subject__in={name for means in subjects for _scope, name in means}).order_by("since")
    known = list(named.values_list("fund__code", "subject", "own", "since", "scope", "max_share"))
    latest = {(fund, name, own): (scope, share) for fund, name, own, _since, scope, share in known}
    scopes = {key: scope for key, (scope, share) in latest.items() if share is not None}
    repeats, found = set(known), []
    for index, (row, means) in enumerate(zip(batch.rows, subjects, strict=True)):
        if len(means) == 1:
            ((scope, name),) = means
            key = row["fund"], name, row["own"]
            is_new = (*key, row["since"] or date.min, scope, row["max_share"]) not in repeats
            if is_new and scopes.setdefault(key, scope) != scope:
                found.append(index)
    return found


def _store(actor: Actor, batch: intake.Batch) -> intake.Stored:
    ids, key = fund_ids(), ("fund_id", "subject", "own", "since")
    rows = {}
    for row, ((scope, subject),) in zip(batch.rows, _subjects(batch), strict=True):
        values = ids[row["fund"]], subject, row["own"], row["since"] or date.min
        rows[values] = {**dict(zip(key, values, strict=True)), "scope": scope, "max_share": row["max_share"]}
    return storing.merge(actor, "limit.changed", "limits", Limit, key, list(rows.values()), _changed)


def _changed(limits: list[Limit]) -> None:
    for since in {limit.since for limit in limits}:
        recheck(since, {limit.fund_id for limit in limits if limit.since == since})


intake.FileKind(
    name="limits",
    order=22,
    title=_("Fund limits"),
    help=_("The shares of assets that the law and each declaration allow, and the manager's own stricter limits."),
    access=RULE_SETTERS,
    by_row=True,
    check=_check,
    store=_store,
    fields=(
        FUND,
        intake.String(
            "subject",
            _("Limited"),
            max_length=300,
            aliases=("Объект", "Предмет", "Актив"),
            help=_(
                "A ticker, an issuer, a group, a kind (share, bond, depositary receipt, fund unit, commodity, "
                "currency, deposit), “all long positions” or “all short positions”."
            ),
        ),
        intake.Number(
            "max_share",
            _("Largest share, %"),
            least=0,
            most=1000,
            percent=True,
            blank=True,
            aliases=("Максимальная доля", "Лимит", "Доля"),
            help=_("Per cent of assets. Empty lifts the limit."),
        ),
        intake.Flag("own", _("The manager's own"), required=False, default=False),
        intake.Day("since", _("In force from"), required=False),
        intake.Choice(
            "scope",
            _("Kind of limit"),
            choices=dict(Scope.choices),
            required=False,
            help=_("Needed only when the name could mean two things."),
        ),
    ),
    example=(
        {"fund": "F1", "subject": "AAA", "max_share": 15},
        {"fund": "F1", "subject": "share", "max_share": 60, "own": "yes"},
    ),
)


def _store_groups(actor: Actor, batch: intake.Batch) -> intake.Stored:
    known, wanted = defaultdict(set), defaultdict(set)
    for group, asset in GroupMember.objects.values_list("group", "asset"):
        known[group].add(asset)
    spelling = {group.casefold(): group for group in known}
    for row in batch.rows:
        wanted[spelling.setdefault(row["group"].casefold(), row["group"])].add(row["asset"])
    done = intake.Stored()
    for group, assets in wanted.items():
        if assets == known[group]:
            done += intake.Stored(unchanged=len(assets))
            continue
        GroupMember.objects.filter(group=group).delete()
        GroupMember.objects.bulk_create(GroupMember(group=group, asset=asset) for asset in assets)
        audit.record(actor, "group.changed", group, before={"assets": known[group]}, after={"assets": assets})
        done += intake.Stored(changed=len(assets)) if known[group] else intake.Stored(added=len(assets))
    if done.changed:
        recheck()
    return done


intake.FileKind(
    name="asset-groups",
    order=23,
    title=_("Groups of assets"),
    help=_("Named groups that a limit can apply to. A file replaces the members of the groups that it names."),
    access=RULE_SETTERS,
    key=("group", "asset"),
    store=_store_groups,
    fields=(intake.Code("group", _("Group"), max_length=100), columns.asset()),
    example=({"group": "Нефть и газ", "asset": "AAA"},),
)
