"""Files as statistical offices published them, with the values that their sources state."""

import numpy as np
import pytest

from tests.tables.making import codes, said


@pytest.fixture
def real(shared, read):
    def opened(name, **settings):
        table = read(shared / "data" / name, **settings)
        assert table.warnings == ()
        return table

    return opened


def value(table, key, code, column, **options):
    (found,) = table.numbers(column, **options)[table.text(key) == code]
    return found


def test_atlas_long_by_year(real):
    table = real("brazil/atlas_violencia_homicidios.csv")
    assert (table.rows, table.names) == (71_533, ["cod", "nome", "período", "valor"])
    year, deaths = table.numbers("PERIODO"), table.numbers("valor")
    found = {y: ((year == y).sum(), deaths[year == y].sum()) for y in (2008, 2017, 2019)}
    assert found == {2008: (5485, 49_542), 2017: (5561, 64_657), 2019: (5561, 44_922)}


def test_population_with_an_unnamed_index(real):
    table = real("brazil/population_08_18.csv")
    assert (table.rows, table.names[:3]) == (5565, ["column_1", "POP_18", "MUNCOD"])
    assert table.numbers("POP_08").sum() == 189_612_814
    assert value(table, "MUNCOD", "355030", "pop_08") == 10_990_249


def test_derived_brazilian_tables(real):
    table = real("brazil/homicides_2008.csv")
    assert (table.rows, table.numbers("homicides").sum()) == (5564, 49_542)
    assert table.numbers("population").sum() == 189_604_313
    paper = real("brazil/ipea_td1662_tables.csv")
    assert (paper.rows, paper.column("code").distinct) == (68, 53)


def test_tabnet_dashes_are_zero_counts(real):
    table = real("brazil/tabnet_suicide_2008.csv")
    assert (table.rows, table.numbers("Total").sum()) == (2706, 9328)
    assert value(table, "Municipio", "530010 Brasília", "Total") == 117
    months = [table.numbers(name, dash_is_zero=True) for name in table.names[1:-1]]
    assert np.array_equal(sum(months), table.numbers("Total"))
    assert "2708" in said(table.notes, "total-rows")


def test_untouched_tabnet_export(real):
    table = real("brazil/A174626189_28_143_208.csv")
    assert (table.rows, len(table.columns)) == (27, 162)
    assert table.numbers("2008/Jan").sum() == pytest.approx(408_424_859.23, abs=1e-4)
    assert table.text("Unidade da Federação")[0] == "11 Rondônia"
    assert {"titles", "total-rows", "footnotes"} <= set(codes(table.notes))
    expected = {"encoding": "windows-1252", "separator": ";", "decimal": ",", "skip_rows": 3}
    assert expected.items() <= table.reading.items()


def test_sidra_csv(real):
    table = real("brazil/tabela6579.csv")
    assert (table.rows, table.names[1:]) == (33, ["2018", "2019", "2020"])
    assert value(table, table.names[0], "Brasil", "2020") == 211_755_692


def test_sidra_workbook(real):
    table = real("brazil/tabela1378.xlsx")
    assert (table.rows, table.names[0], table.names[4]) == (5570, "Cód.", "2010 Total")
    people = table.numbers("2010 Total", dash_is_zero=True)
    assert (np.isnan(people).sum(), np.nansum(people)) == (5, 190_755_799)


def test_old_workbook_with_footnote_marks(real):
    table = real("brazil/estimativa_dou_2019.xls")
    assert (table.rows, table.reading["sheet"]) == (5570, "Municípios")
    assert table.numbers("populacao estimada").sum() == 210_147_125
    assert (table.text("COD. UF")[0], table.text("COD. MUNIC")[0]) == ("11", "00015")
    assert "cells: 19" in said(table.notes, "dressed-numbers")


def test_other_sheet_of_the_old_workbook(shared, read):
    table = read(shared / "data/brazil/estimativa_dou_2019.xls", sheet="Brasil e UFs")
    assert table.rows == 33
    assert value(table, table.names[0], "Brasil", table.names[-1]) == 210_147_125


def test_peruvian_tables(real):
    poverty = real("peru/pobreza2018.csv")
    assert (poverty.rows, poverty.numbers("pob_2020").sum()) == (1874, 32_625_948)
    assert {len(code) for code in poverty.text("ubigeo")} == {6}
    assert poverty.column("distrito").distinct == 1728
    districts = real("peru/ubigeo_distrito.csv")
    assert (districts.rows, districts.column("inei").missing) == (1893, 1)
    assert np.isfinite(districts.numbers("pct_pobreza_total")).sum() == 1874


def test_commas_between_thousands(real):
    table = real("peru/minam_valorizacion_residuos.csv")
    in_2020 = table.numbers("PERIODO") == 2020
    assert (table.rows, in_2020.sum()) == (9419, 1874)
    assert table.numbers("POB_TOTAL")[in_2020].sum() == 32_625_948
    assert sum(len(code) == 5 for code in table.text("UBIGEO")[in_2020]) == 908
    assert table.numbers("POB_RURAL")[2] == 866
    assert table.numbers("QRESIDUOS_VAL_INORGAN")[0] == 140.6


def test_colombian_persons(real):
    table = real("microdata/colombia_persons.csv.gz")
    poor = table.numbers("ingreso") < table.numbers("lp")
    assert (table.rows, poor.sum()) == (549_077, 123_773)
    assert np.average(poor, weights=table.numbers("fep")) == pytest.approx(0.24173, abs=5e-6)
    sizes = table.combinations(["mpio"])
    assert (len(sizes), sizes.min(), sizes.max(), sizes.index[0]) == (438, 14, 24_594, "05001")


def test_dominican_tables(real):
    table = real("microdata/dominican_households_2021.csv")
    assert (table.rows, table.numbers("pers").sum()) == (24_853, 76_071)
    assert (table.column("_upm").distinct, table.column("anoest").missing) == (1056, 19)
    people = table.numbers("_feh") * table.numbers("pers")
    assert people.sum() == pytest.approx(10_535_361, abs=0.5)
    census = real("microdata/dominican_census_cells.csv")
    assert (census.rows, census.numbers("n").sum()) == (14_120, 9_445_281)


def test_dbase_tables(real):
    provinces = real("formats/provinciasPeru.dbf")
    assert (provinces.rows, len(provinces.columns)) == (196, 39)
    assert "02" in real("microdata/dom_provinces/DOM.dbf").text("dam")
    zipped = real("brazil/pb_municipios.zip")
    assert zipped.text("NM_MUNICIP")[zipped.text("CD_GEOCODM") == "2500106"] == ["ÁGUA BRANCA"]


def test_stata_files(real):
    direct, census = real("formats/direct_glss7.dta"), real("formats/FHcensus_district.dta")
    assert (direct.rows, direct.column("dir_fgt0").missing) == (214, 19)
    assert set(direct.text("region")) <= set(direct.column("region").value_labels)
    assert (census.rows, len(census.columns)) == (216, 110)
    assert census.numbers("pop").sum() == 24_688_870
    joined = 100 * census.numbers("region") + census.numbers("district")
    assert set(direct.text("district")) <= {f"{code:.0f}" for code in joined}


def test_spss_file(real):
    table = real("formats/electric.sav")
    assert (table.rows, len(table.columns)) == (240, 13)
    assert (table.column("DAYOFWK").missing, table.column("EDUYR").missing) == (130, 28)
    assert sum(bool(column.value_labels) for column in table.columns) == 4
    assert table.column("dayofwk").label == "DAY OF DEATH"


def test_mexicos_files_of_r(shared, read):
    persons = read(shared / "data/mexico/ic_rezedu16.rds")
    assert (persons.rows, persons.text("folioviv")[0]) == (257_658, "0100003801")
    assert read(shared / "data/mexico/ingreso_deflactado16.rds").rows == 70_278


def test_pnad_continua_with_ibges_dictionary(real, shared):
    dictionary = shared / "data/formats/pnadc_dictionary.xls"
    table = real("formats/pnadc_example.txt", dictionary=dictionary)
    assert (table.rows, len(table.columns), table.column("UF").distinct) == (1379, 217, 27)
    assert table.column("UF").value_labels["11"] == "Rondônia"
    assert table.column("UF").label == "Unidade da Federação"
    weight, income = table.numbers("V1028"), table.numbers("VD4020")
    known = ~np.isnan(income)
    assert (known.sum(), round(weight.sum(), 3)) == (576, 507_333.878)
    assert round(np.average(income[known], weights=weight[known]), 3) == 2039.922


def test_datasus_dbc(real):
    table = real("formats/sids.dbc")
    assert (table.rows, len(table.columns)) == (100, 14)
    assert (table.numbers("BIR74").sum(), table.numbers("SID74").sum()) == (329_962, 667)


@pytest.mark.parametrize(
    ("year", "rows", "victims"), [(2019, 12_610, 12_656), (2020, 10_151, 12_127)]
)
def test_colombias_police_workbooks(real, year, rows, victims):
    table = real(f"colombia/homicidios_{year}.xlsx")
    assert (table.rows, table.numbers("CANTIDAD").sum()) == (rows, victims)
    assert {date[:5] for date in table.text("FECHA HECHO")} == {f"{year}-"}
