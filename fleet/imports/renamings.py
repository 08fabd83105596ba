"""Plans a file in which a stored aircraft or part has a new name."""

from collections.abc import Iterable

from fleet.common.errors import InputError
from fleet.common.wording import identifier
from fleet.imports.lookalikes import NOUNS, Lookalike, skeleton
from fleet.imports.options import Options
from fleet.imports.plan import ImportPlan
from fleet.models import Aircraft, FormerName
from fleet.records.names import NAME_FIELDS, Names, aircraft_named, bare_registration, part_named


def answered_keys(options: Options) -> dict[str, str]:
    split = ((*key.partition(":"), old) for key, old in options.same.items())
    return {f"{noun}:{identifier(new)}": old for noun, _, new, old in split}


def answered_names(options: Options) -> list[Lookalike]:
    """The new names that the user has said are those of stored records."""
    models = {noun: model for model, noun in NOUNS.items()}
    found = []
    for key, old in answered_keys(options).items():
        noun, _, new = key.partition(":")
        if noun not in models or not 0 < len(new) <= models[noun]._meta.get_field(NAME_FIELDS[models[noun]]).max_length:  # type: ignore[union-attr, operator]
            raise InputError(f"“{key}” should be aircraft:REGISTRATION or part:NUMBER.")
        named = aircraft_named if noun == "aircraft" else part_named
        if old and not (stored := named(old)):
            raise InputError(f"There is no {noun} {old}.")
        if old and (holder := named(new)) != stored:
            if holder:
                raise InputError(f"{new} and {old} are both stored. Merge them, and then import the file.")
            found.append(
                Lookalike(models[noun], new, str(stored), "", is_misspelt=skeleton(new) == skeleton(str(stored)))
            )
    return found


def treat_as_stored(names: Names, same: Iterable[Lookalike]) -> None:
    """The file is planned under the old names, and the records are renamed afterwards."""
    for one in same:
        if one.model is Aircraft:
            names.registrations[bare_registration(one.new)] = one.old
        else:
            names.numbers[one.new] = one.old


def rename(plan: ImportPlan, same: Iterable[Lookalike]) -> None:
    for one in same:
        field = NAME_FIELDS[one.model]
        [draft] = plan.load(one.model.objects.all(), field, [one.old])
        if one.is_misspelt:
            plan.create(FormerName, {"name": one.new, f"{NOUNS[one.model]}_id": draft})
        else:
            plan.change(one.model, draft, {field: one.new})
            (plan.aircraft if one.model is Aircraft else plan.parts).add(draft)
