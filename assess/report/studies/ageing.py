"""The words of `[ageing]`."""

import pandas as pd

from assess.errors import in_words
from assess.report.studies.detail import detailed as detailed
from assess.report.words import Summary, Tables, amount, number, percent, signed_percent, stated_percent

TITLE = "Ageing error and sustained yield"
METHODS = {"as_read": "Ages as read", "matrix": "With the matrix", "likelihood": "Matrix and likelihood"}

_FAILED, _BIASED, _DOUBTFUL = 0.05, 0.15, 0.05


def reader_name(reader: str, bias: int) -> str:
    kind = {"R0": "perfect", "R1": "steady SD", "R2": "SD by age", "R3": "steady SD", "R4": "SD by age"}[reader]
    return f"{reader}, {kind}" + f", {bias:+d}".replace("-", "−") * bool(bias)


def _yields(tables: Tables) -> pd.DataFrame:
    return tables["ageing_errors"].query("quantity == 'yield'")


def warnings(tables: Tables, summary: Summary) -> list[str]:
    errors, truth, found = _yields(tables), tables["ageing_truth"], []
    if (share := truth["p_no_surplus"].max()) > _DOUBTFUL:
        found.append(
            f"In up to {percent(share)} of the true histories of the ageing study, the stock does not replace itself "
            "even unfished. Their sustained yield is zero, so it has no relative error, and they are left out."
        )
    if (share := truth["p_highest_f"].max()) > _DOUBTFUL:
        found.append(
            f"In up to {percent(share)} of the true histories of the ageing study, the stock replaces itself at any F, "
            "so its sustained F is only the highest that is tried."
        )
    perfect = errors.query("reader == 'R0'")
    best = perfect[perfect["sample_size"] == perfect.groupby("scenario")["sample_size"].transform("max")]
    # Few replicates would raise this by chance.
    best = best.loc[best["median"].abs() - 2 * best["mean_error"] > _BIASED, "median"]
    if len(best):
        found.append(
            f"Even with perfect ages and the largest sample, a fit of the ageing study misses sustained yield by "
            f"{signed_percent(float(best[best.abs().idxmax()]))}. Judge each reader against R0, not against zero."
        )
    if (failed := errors["failed"] / errors["replicates"]).max() > _FAILED:
        worst = errors.loc[failed.idxmax()]
        found.append(
            f"Up to {percent(failed.max())} of the ageing study's fits failed, the most for reader "
            f"{reader_name(worst['reader'], worst['bias'])} ({METHODS[worst['method']].lower()}, "
            f"{worst['sample_size']:,} aged a year). The errors shown are of the rest, which flatters them."
        )
    return found


def _span(shares: pd.Series) -> str:
    low, high = signed_percent(float(shares.min())), signed_percent(float(shares.max()))
    return low if low == high else f"{low} to {high}"


def findings(tables: Tables, summary: Summary) -> list[str]:
    errors, truth = _yields(tables), tables["ageing_truth"]
    true = truth[truth["scenario"] == truth["scenario"].iloc[0]].set_index("quantity")
    many, first = truth["scenario"].nunique() > 1, true.loc["yield"]
    whose = "'s first scenario" * many
    found = [
        f"The history that the ageing study{whose} takes as true replaces itself at an F of "
        f"{number(true.loc['fishing_mortality', 'median'])}, which yields "
        f"{amount(first['median'], first['unit'])} in the next year. That is a yardstick, not advice."
    ]
    if errors["median"].isna().all():
        return [*found, "There is no sustained yield whose estimates could be judged."]
    fewest = int(errors["replicates"].min())
    found[0] += (
        f" The errors below are medians for that yield; a range is over the readers{' and scenarios' * many}."
        + f" They rest on as few as {fewest} replicates." * (fewest < 100)
    )
    sizes = errors.groupby("scenario")["sample_size"]
    largest, smallest = (errors[errors["sample_size"] == sizes.transform(end)] for end in ("max", "min"))
    for subject, chosen in (
        ("Perfect ages", "reader == 'R0'"),
        ("Imprecise ages with no bias", "reader != 'R0' and bias == 0"),
        ("Ages read too old", "bias > 0"),
        ("Ages read too young", "bias < 0"),
    ):
        if largest.query(chosen)["median"].notna().any():
            found.append(_of_readers(subject, largest.query(chosen), smallest.query(chosen), summary))
            if chosen == "bias > 0" and 0 < first["full_age"] - first["recruit_age"] <= errors["bias"].max():
                found[-1] += (
                    " Without the matrix, recruits are read at an age that the fit takes as fully selected; "
                    "with a later full_selection_age, the error can differ even in sign."
                )
    fits = errors.query("reader != 'R0' or method != 'matrix'")
    return [*found, f"Of {fits['replicates'].sum():,} fits, {fits['failed'].sum():,} failed."]


def _of_readers(subject: str, largest: pd.DataFrame, smallest: pd.DataFrame, summary: Summary) -> str:
    large, small = ({name: rows[rows["method"] == name] for name in METHODS} for rows in (largest, smallest))

    def at(rows: dict[str, pd.DataFrame], method: str) -> str:
        sizes = " or ".join(f"{size:,}" for size in sorted(rows[method]["sample_size"].unique()))
        return f"{_span(rows[method]['median'])} with {sizes} aged a year"

    ends = [large] if largest.index.equals(smallest.index) else [small, large]
    text = f"{subject} give an error of {in_words(at(each, 'as_read') for each in ends)}."
    if (largest["reader"] == "R0").all():
        return (
            f"{text} With a likelihood in place of the analysis's own weights, it is "
            f"{' and '.join(_span(each['likelihood']['median']) for each in ends)}."
        )
    text += (
        f" Given the reader's matrix, the fit's error is {at(large, 'matrix')}, "
        f"and {_span(large['likelihood']['median'])} with the likelihood too."
    )
    before, after = (large[name]["upper"] - large[name]["lower"] for name in ("as_read", "matrix"))
    if (largest["bias"] < 0).all():
        text += " Such a bias folds the youngest ages into one, which the matrix cannot tell apart"
        if after.median() > 1.5 * before.median():
            return (
                f"{text}: the {stated_percent(summary['interval'])} range of the corrected estimates reaches "
                f"{_span(large['matrix']['upper'])}, against {_span(large['as_read']['upper'])} uncorrected."
            )
        return f"{text}; only the later catches of each year class do."
    return text
