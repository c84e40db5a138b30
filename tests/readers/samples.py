"""One small invented stock, 2001 to 2005 and ages 1 to 3+, written in every format."""

import warnings

import numpy as np

import assess

YEARS = range(2001, 2006)
CATCH = np.array([[10, 20, 5], [12, 18, 6], [0, 25, 4], [8, 15, 7], [9, 16, 3]], dtype=float)
WEIGHT = np.array([[0.5, 1, 2], [0.5, 1.5, 2], [0.25, 1, 2.5], [0.5, 1, 3], [0.75, 1.25, 2]])
TOTAL = [35, 45, 35, 40, 32.75]
SURVEY = np.array([[4, 2, 1], [5, 3, 1.5], [6, 2.5, 0.5], [3, 4, 2], [7, 1, 1]])
MATURITY = [0, 0.5, 1]


def rows(values, gap=" "):
    return "".join(gap.join(f"{value:g}" for value in np.atleast_1d(row)) + "\n" for row in values)


def quantity(values, layout=1, years="2001 2005", ages="1 3"):
    return f"A title\n1 2\n{years}\n{ages}\n{layout}\n{rows(values)}"


def lowestoft():
    with_effort = np.column_stack([np.full(5, 2), 2 * SURVEY])
    return {
        "cn.dat": quantity(CATCH),
        "cw.dat": quantity(WEIGHT),
        "sw.dat": quantity(WEIGHT),
        "nm.dat": quantity([0.3], layout=3),
        "mo.dat": quantity([MATURITY], layout=2),
        "pf.dat": quantity([0.25], layout=3),
        "pm.dat": quantity([0.25] * 5, layout=5),
        "survey.dat": f"Surveys\n101\nspring\n2001 2005\n1 1 0 0\n1 3\n{rows(with_effort)}",
    }


def curve(by_age=((0.2, 1), (0.8, 2), (1, -1)), logistic=((2, 1), (0.5, 1)), dome=((1, 1),) * 4):
    return rows([(value, phase, 0, 1) for value, phase in (*by_age, *logistic, *dome)])


def asap(fleets=1, **changes):
    """Each section is under a comment with its name, and can be replaced by that name."""
    each = "1 " * fleets + "\n"
    index = np.column_stack([YEARS, SURVEY.sum(axis=1), np.full(5, 0.2), SURVEY * 10, np.full(5, 30)])
    sections = {
        "counts": f"5\n2001\n3\n{fleets}\n1\n1\n",
        "mortality": "0.3 0.3 0.3\n" * 5,
        "fecundity_option": "0\n",
        "spawning": "0.25\n",
        "maturity": rows([MATURITY] * 5),
        "weights": "1\n" + rows(WEIGHT),
        "pointers": "1\n" * (2 * fleets + 4),
        "blocks": "1\n" * 5 * fleets,
        "curves": "1\n" + curve(),
        "fleet_ages": each + "3 " * fleets + "\n",
        "average_f": "2 3\n1\n0\n",
        "release_mortality": "0 " * fleets + "\n",
        "landings": rows(np.column_stack([CATCH / CATCH.sum(axis=1, keepdims=True), TOTAL])) * fleets,
        "discards": "0 0 0 0\n" * 5 * fleets,
        "released": "0 0 0\n" * 5 * fleets,
        "index_units": "2\n2\n1\n",
        "month": "1\n",
        "link": "-1\n",
        "index_form": "2\n",
        "index_ages": "1\n3\n",
        "index_switches": "1\n1\n",
        "index_curve": curve(),
        "index": rows(index),
        "phases": "1\n2\n3\n2\n1\n-1\n1\n-1\n",
        "recruitment_cv": "0.5\n" * 5,
        "lambdas": "1\n" + each * 2,
        "catch_cv": ("0.1 " * fleets + "\n") * 5,
        "discard_cv": ("0.3 " * fleets + "\n") * 5,
        "catch_size": ("50 " * fleets + "\n") * 5,
        "discard_size": ("20 " * fleets + "\n") * 5,
        "penalties": each * 4 + "1\n" * 11,
        "guesses": "1\n100 50 20\n" + each + "0.1\n1\n1000\n0.8\n5\n0\n",
        "projection": "0\n" + each + "2007\n2006 -1 3 -99 1\n2007 -1 3 -99 1\n",
        "mcmc": "0\n" * 9,
        "test_value": "-23456\n",
        "FINIS": "# Fleet Names\n# Survey Names\n#$spring\n",
    }
    assert changes.keys() <= sections.keys()
    return "# ASAP VERSION 3.0\n" + "".join(f"# {name}\n{text}" for name, text in (sections | changes).items())


def adapt(**changes):
    """Sections are replaced by their keywords, with `_` for a space or a hyphen; None leaves one out."""
    sections = {
        "MODEL ID": "SMALL STOCK\n",
        "PARAM": "5 3 3 3 1 2001 1 0 123\n",
        "PARTIAL RECRUIT": "0.4 1\n",
        "AGE ESTIMATE": "2\n",
        "STOCK ESTIMATE": "100.\n",
        "STOCK MIN-MAX": "1 1.0E+06\n",
        "F-PLUS": "1.0*3 0.5*2\n",
        "AGES-F": "1-2\n",
        "AGES-SUMMARY": "2-3\n",
        "MFSPAWN": "0.25 0.25\n",
        "CATCH AT AGE": rows(CATCH),
        "WEIGHT AT AGE": rows(WEIGHT),
        "BIOMASS": rows([*WEIGHT, [0.6, 1.1, 2.2]]),
        "SSB": rows(WEIGHT),
        "M MATRIX": "0.3 0.3 0.3\n" * 5,
        "MATURITY": rows([MATURITY] * 5),
        "SURVEY INDEX": "spring spring spring\n1 2 3\n1-JAN 1-JAN 1-JAN\nNUMBER NUMBER NUMBER\n"
        + rows([*SURVEY, [0, 0, 0]]),
        "SURVEY FACTORS": None,
        "CHECKED INDEX": "1 2 3\n",
        "OPTIONS": "1 0 0 0 0 1 1 1 0 3\n",
        "YEAR_RANGE": "2002-2004\n",
    }
    texts = {key: changes.pop(key.replace(" ", "_").replace("-", "_"), text) for key, text in sections.items()}
    assert not changes
    return "VPA/ADAPT V 3.0\n##\n" + "".join(f"{key}\n{text}" for key, text in texts.items() if text is not None)


def wide(values, **columns):
    header = ",".join(["year", *columns, "1,2,3+\n"])
    stated = "".join(f"{value}," for value in columns.values())
    return header + "".join(f"{year},{stated}{rows([row], ',')}" for year, row in zip(YEARS, values, strict=True))


def tables():
    return {
        "catch.csv": wide(CATCH, unit="thousands"),
        "weight (kg).csv": wide(WEIGHT),
        "stock_weight (kg).csv": wide(WEIGHT),
        "maturity.csv": "age,maturity\n1,0\n2,0.5\n3+,1\n",
        "natural_mortality.csv": "year,1,2,3+\nall,0.3,0.3,0.3\n",
        "spawning_time.csv": "year,value\nall,0.25\n",
        "survey_spring.csv": wide(SURVEY, timing=0, unit="n/tow"),
    }


def long():
    lines = ["quantity,name,year,age,value,unit,timing", "natural_mortality,,,,0.3,,", "spawning_time,,,,0.25,,"]
    lines += [f"maturity,,,{age},{value},," for age, value in enumerate(MATURITY, 1)]
    for label, values, rest in (
        ("catch,", CATCH, "thousands,"),
        ("catch_weight,", WEIGHT * 1000, "g,"),
        ("stock_weight,", WEIGHT, "kg,"),
        ("survey,spring", SURVEY, "n/tow,0"),
    ):
        for year, row in zip(YEARS, values, strict=True):
            lines += [
                f"{label},{year},{age},{value:g},{rest}" for age, value in zip(("1", "2", "3+"), row, strict=True)
            ]
    return "\n".join(lines) + "\n"


SAMPLES = {"lowestoft": lowestoft, "asap": asap, "adapt": adapt, "tables": tables, "long": long}


def write(folder, content):
    """`content` is one file's text, or texts by file name, where None leaves a file out. Returns what to read."""
    folder = folder / f"stock{len(list(folder.iterdir()))}"
    folder.mkdir()
    files = content if isinstance(content, dict) else {"input.dat": content}
    for name, text in files.items():
        if text is not None:
            (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder if isinstance(content, dict) else folder / "input.dat"


def quietly(path, **options):
    """Notes are checked through `Stock.notes`; any other warning is a fault."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", assess.InputWarning)
        return assess.read(path, **options)


def noted(stock, text):
    return any(text in note for note in stock.notes)


DISCARDS = CATCH * [0.5, 0.25, 0]
LANDINGS = CATCH - DISCARDS
# Landed fish have WEIGHT, and discarded ones half of it.
LANDED, DISCARDED = (LANDINGS * WEIGHT).sum(axis=1), (DISCARDS * WEIGHT / 2).sum(axis=1)
MEAN_WEIGHT = WEIGHT * [0.75, 0.875, 1]


def flr_files(*leaving_out):
    """The Lowestoft files that FLR writes of a stock with discards, in the order of its index file."""
    biology = lowestoft()
    files = {
        "LATON": (1, quantity(LANDED, 5)),
        "LANUM": (2, quantity(LANDINGS)),
        "WELAND": (3, quantity(WEIGHT)),
        "WEST": (4, biology["sw.dat"]),
        "NATMOR": (5, biology["nm.dat"]),
        "MATPROP": (6, biology["mo.dat"]),
        "FPROP": (7, biology["pf.dat"]),
        "MPROP": (8, biology["pm.dat"]),
        "F": (12, quantity(CATCH / 100)),
        "N": (13, quantity(CATCH * 10)),
        "DISTON": (21, quantity(DISCARDED, 5)),
        "DISNUM": (22, quantity(DISCARDS)),
        "WEDIS": (23, quantity(WEIGHT / 2)),
        "CATON": (24, quantity(LANDED + DISCARDED, 5)),
        "CANUM": (25, quantity(CATCH)),
        "WECA": (26, quantity(MEAN_WEIGHT.round(4))),
    }
    texts = {
        f"cod-{name}.txt": text.replace("\n1 2\n", f"\n1 {code}\n", 1)
        for name, (code, text) in files.items()
        if name not in leaving_out
    }
    index = "A title\n1\n" + "".join(f"/old/computer/{name}\n" for name in texts)
    return texts | {"cod-INDEX.txt": index, "fleet.txt": biology["survey.dat"]}


def slot_rows(slot, values, units="NA", ending=""):
    """As R's `write.csv` gives them. `values` are by year, or by year and age."""
    table = np.reshape(values, (5, -1))
    ages = ["all"] if table.shape[1] == 1 else [1, 2, 3]
    return "".join(
        f'"{slot}","{age}",{year},"unique","all","unique","1",{value:g},"{units}"{ending}\n'.replace("nan", "NA")
        for year, row in zip(YEARS, table, strict=True)
        for age, value in zip(ages, row, strict=True)
    )


def flr_tables(**changes):
    """Slots of the stock are replaced by their names, with `_` for a dot."""
    header, everywhere = '"slot","age","year","unit","season","area","iter","data","units"', np.ones((5, 3))
    slots = {
        "catch": (LANDED + DISCARDED, "t"),
        "catch_n": (CATCH, "1000"),
        "catch_wt": (MEAN_WEIGHT, "kg"),
        "discards": (DISCARDED, "t"),
        "discards_n": (DISCARDS, "1000"),
        "discards_wt": (WEIGHT / 2, "kg"),
        "landings": (LANDED, "t"),
        "landings_n": (LANDINGS, "1000"),
        "landings_wt": (WEIGHT, "kg"),
        "stock": (10 * LANDED, "t"),
        "stock_n": (10 * CATCH, "1000"),
        "stock_wt": (WEIGHT, "kg"),
        "m": (0.3 * everywhere, "m"),
        "mat": (everywhere * MATURITY, ""),
        "harvest": (0.1 * everywhere, "f"),
        "harvest_spwn": (0.25 * everywhere, ""),
        "m_spwn": (0.25 * everywhere, ""),
    }
    indices = [
        slot_rows("index", SURVEY, ending=',"spring"'),
        slot_rows("index.var", np.nan * SURVEY, ending=',"spring"'),
        slot_rows("catch.n", 2 * SURVEY, ending=',"spring"'),
        slot_rows("effort", [2] * 5, ending=',"spring"'),
        slot_rows("index", [3, 4, 5, 6, 7], "kg/h", ',"cpue"'),
    ]
    stock = "".join(slot_rows(name.replace("_", "."), *own) for name, own in (slots | changes).items())
    return {"cod.csv": f"{header}\n{stock}", "tuning data.csv": f'{header},"cname"\n' + "".join(indices)}
