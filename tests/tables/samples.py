"""Small synthetic files of the formats whose readers are saemap's own."""

import struct

RECORDS = "01São Tomé  0012550001\n02Bela Vista0000075102\n10Óbidos           201\n"
POSITIONS = (
    "name,start,width,decimals\narea,1,2,\ntown,3,10,\nincome,13,7,2\nsex,20,1,\nkind,21,2,\n"
)
SAS = """/* Leitura */
data pessoas; infile "x.txt" lrecl=22 missover;
input
@0001 area   $2.   /* Area code */
@0003 town   $10.
@0013 income 7.2   /* Income */
@0020 sex 1. @0021 kind $CHAR2.
;
run;"""
DDI = """<?xml version="1.0"?><codeBook xmlns="ddi:codebook:2_5">
<fileDscr><fileTxt><fileStrc type="rectangular"/></fileTxt></fileDscr><dataDscr>
<var name="area" dcml="0"><location StartPos="1" EndPos="2" width="2"/><labl>Area code</labl>
<catgry><catValu>1</catValu><labl>North</labl></catgry></var>
<var name="town"><location StartPos="3" EndPos="12"/><varFormat type="character"/></var>
<var name="income" dcml="2"><location StartPos="13" width="7"/></var>
<var name="sex"><location StartPos="20" width="1"/></var>
<var name="kind"><location StartPos="21" width="2"/></var></dataDscr></codeBook>"""
PC_AXIS = """CHARSET="ANSI";
LANGUAGES="es","en";
TITLE="Población; por municipio"
" y sexo";
STUB="municipio","año";
STUB[en]="town","year";
HEADING="sexo";
VALUES("municipio")="Alegría, La","Amu"
"rrio";
VALUES[en]("town")="x","y";
VALUES("año")="2020","2021";
VALUES("sexo")="Hombres","Mujeres";
CODES("municipio")="01001","01002";
DATA=
1.250 2 3 ".."
5 "......" 7 8;
"""
EUROSTAT = (
    "freq,unit,geo\\TIME_PERIOD\t2019 \t2020 \n"
    "A,RT,ES11\t1.250 p\t: c\nA,RT,ES12\t3.125 bem\t4 \nA,RT,ES13\t: \t6 e\n"
)
WEB_PAGE = """<html><head><style>td {color: red}</style></head><body>
<table><tr><td>Menu</td></tr></table>
<TABLE><tr><td colspan=4>Deaths by town
<tr><th>region<th>code<th>town<th>deaths
<tr><td rowspan="2">Sur<td>001<td>Pe&ntilde;a<br>Alta<td x:num="1.125">1.1
<tr><td>002<td><b>Río</b>&nbsp;Frío<td>20<sup>1</sup>
<tr><td>Norte<td>003<td>Ica<td>&nbsp;</TABLE></body></html>"""
SPREADSHEET_XML = """<?xml version="1.0"?><?mso-application progid="Excel.Sheet"?>
<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"
xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet ss:Name="Datos"><Table>
<Row ss:Index="2"><Cell><Data ss:Type="String">code</Data></Cell>
<Cell><Data ss:Type="String">day</Data></Cell><Cell><Data ss:Type="String">rate</Data></Cell></Row>
<Row><Cell><Data ss:Type="String">01</Data><Comment><Data>Check</Data></Comment></Cell>
<Cell><Data ss:Type="DateTime">2020-03-01T00:00:00.000</Data></Cell>
<Cell><Data ss:Type="Number">1.125</Data></Cell></Row>
<Row><Cell><Data ss:Type="String">02</Data></Cell>
<Cell ss:Index="3"><Data ss:Type="Number">7</Data></Cell></Row></Table></Worksheet></Workbook>"""

R_NA = -(2**31)


def _ints(*values):
    return struct.pack(f">{len(values)}i", *values)


def _r_string(text):
    """Text is marked as UTF-8, bytes are unmarked, and a pair is the mark's flag and bytes."""
    if text is None:
        return _ints(9, -1)
    flag, data = {str: lambda: (8, text.encode()), bytes: lambda: (0, text)}.get(
        type(text), lambda: text
    )()
    return _ints(flag << 12 | 9, len(data)) + data


def r_pairs(named):
    return b"".join(_ints(0x402, 1) + _r_string(k) + v for k, v in named.items()) + _ints(254)


def r(kind, values, **attributes):
    """One vector as R serialises it. In an attribute's name, ``__`` stands for a dot."""
    code, pack = {
        "lgl": (10, _ints),
        "int": (13, _ints),
        "real": (14, lambda value: struct.pack(">d", value)),
        "str": (16, _r_string),
        "list": (19, bytes),
    }[kind]
    named = {
        name.replace("__", ".").rstrip("_"): value if isinstance(value, bytes) else r("str", value)
        for name, value in attributes.items()
    }
    head = _ints(code | 0x200 * bool(named), len(values))
    return head + b"".join(map(pack, values)) + (r_pairs(named) if named else b"")


def r_compact(kind, state):
    about = _ints(2, 1) + _r_string(kind) + _ints(254)
    return _ints(238) + about + state + _ints(254)


def r_frame(rows, row_names=None, **columns):
    numbered = row_names or r("int", [R_NA, -rows])
    return r(
        "list", columns.values(), names=list(columns), class_=["data.frame"], row__names=numbered
    )


def rds(content, native=b"UTF-8"):
    return b"X\n" + _ints(3, 0x40300, 0x30500, len(native)) + native + content


def r_survey():
    nan = float("nan")
    return r_frame(
        3,
        code=r("str", ["01", None, "Ñuble"]),
        zone=r("int", [2, R_NA, 1], levels=["rural", "urban"], class_=["factor"]),
        sex=r(
            "real",
            [1, 2, 9],
            label=["Sex"],
            labels=r("real", [1, 2], names=["Man", "Woman"]),
            na_values=r("real", [9]),
            class_=["haven_labelled_spss"],
        ),
        day=r("real", [18262, nan, -1], class_=["Date"]),
        time=r("real", [1577847600, nan, 0], class_=["POSIXct"], tzone=["America/Bogota"]),
        poor=r("lgl", [1, 0, R_NA]),
        id=r_compact("compact_intseq", r("real", [3, 5, 1])),
        spelled=r_compact(
            "deferred_string", _ints(2) + r("int", [100000, R_NA, 7]) + r("int", [0])
        ),
        long=r(
            "real",
            struct.unpack(">3d", struct.pack(">3q", 2**60 + 1, -(2**63), 4)),
            class_=["integer64"],
        ),
        shape=r("list", [r("int", [1])] * 3),
    )
