"""Which row of the catalogue a pipe is, as it was written and after each kind of edit."""

from dataclasses import replace

import pytest
from checks import CLASSES, SIZED, checked
from hypothesis import given, settings
from hypothesis import strategies as st

from waterwright.core.checking.design_fields import Design, checked_design, design_columns
from waterwright.core.errors import InputError
from waterwright.core.network.inp_reader import parse_inp


def again(design, catalog=CLASSES, **fields):
    """Checks what a design writes, with these fields of its first pipe edited."""
    columns, pipes = design_columns(design)["pipes"], list(design.network.pipes)
    records = {pipe.name: {f.name: values[row] for f, values in columns.items()} for row, pipe in enumerate(pipes)}
    own = {name: fields.pop(name) for name in ("diameter", "roughness", "status") if name in fields}
    pipes[0] = replace(pipes[0], **own)
    records[pipes[0].name].update(fields)
    return checked(replace(design.network, pipes=pipes), catalog, records={"pipes": records})


def codes(result):
    return [size and size.code for size in result.sizes]


def test_a_bare_bore_gets_the_cheapest_class_that_bears_its_pressure():
    assert codes(checked(SIZED.replace("B 50", "B 20"))) == ["B110", "A160"]


def test_a_pressure_above_every_rating_names_the_pipe():
    result = checked(SIZED.replace("B 50", "B -20"))
    assert [(f.code, f.element.name) for f in result.violations] == [("rating", "P2")]
    assert codes(result) == ["B110", "A160"]


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({}, "A110"),
        ({"pipe_class": " b"}, "B110"),
        ({"pressure_rating": 100}, "B110"),
        ({"code": "B225"}, "B225"),
        ({"nominal_diameter": 225}, "A225"),
        ({"nominal_diameter": 225, "pipe_class": "B"}, "B225"),
        ({"diameter": 150}, "A160"),
        ({"diameter": 190}, "B225"),
        ({"diameter": 160}, "A160"),
        ({"diameter": 160, "nominal_diameter": 160}, "A160"),
        ({"diameter": float("nan"), "nominal_diameter": 160}, "A160"),
        ({"diameter": float("nan")}, "A110"),
        ({"code": None, "pipe_class": ""}, "A110"),
    ],
)
def test_whichever_field_is_edited_chooses_the_product(fields, code):
    size = next(size for size in CLASSES if size.code == code)
    first = again(checked_design(checked()), **fields)
    for result in (first, again(checked_design(first))):
        pipe = result.network.pipes[0]
        assert (result.sizes[0], pipe.diameter, pipe.roughness) == (size, size.diameter, size.roughness)
        assert (result.total_cost, result.cautions) == (20_000 + 1000 * size.unit_cost, [])


def test_a_nominal_size_typed_as_the_diameter_keeps_its_class_though_another_has_that_bore():
    catalog = (*CLASSES, replace(CLASSES[2], code="W180", nominal_diameter=180, diameter=160, unit_cost=120))
    assert codes(again(checked_design(checked()), catalog, diameter=160))[0] == "A160"


def test_an_edited_roughness_is_kept():
    assert again(checked_design(checked()), nominal_diameter=225, roughness=90).network.pipes[0].roughness == 90


@pytest.mark.parametrize(
    "fields",
    [
        {"diameter": 123},
        {"diameter": -100},
        {"nominal_diameter": 90},
        {"nominal_diameter": "large"},
        {"diameter": 150, "nominal_diameter": 225},
        {"code": "Z"},
        {"decision": "perhaps"},
    ],
)
def test_an_edit_that_fits_no_row_is_refused_by_the_pipe_s_name(fields):
    with pytest.raises(InputError, match="'P2'") as caught:
        again(checked_design(checked()), **fields)
    assert all(str(value) in str(caught.value) for value in fields.values())


@pytest.mark.parametrize("text", [None, "", "{", "[1]", '{"code": []}', 7])
def test_a_damaged_record_leaves_the_bore_and_the_other_fields_to_decide(text):
    assert codes(again(checked_design(checked()), as_written=text, code="B110", pipe_class="B"))[0] == "B110"


def test_a_nominal_size_in_a_model_file_is_solved_with_its_bore_and_a_caution():
    result = checked(SIZED.replace("1000 150", "1000 160"))
    assert (result.network.pipes[1].diameter, [f.element.name for f in result.cautions]) == (150, ["P1"])


def test_a_user_s_own_layer_is_read_by_its_class_where_that_decides_between_bore_and_nominal_size():
    catalog = (*CLASSES, replace(CLASSES[1], code="N100", pipe_class="N", nominal_diameter=100, diameter=99))
    for record, code, cautions in (
        ({"pipe_class": "N"}, "N100", 1),
        ({"pipe_class": "W"}, "A110", 1),
        ({"code": "7"}, "A110", 0),
    ):
        result = checked(catalog=catalog, records={"pipes": {"P2": record}})
        assert (codes(result)[0], len(result.cautions)) == (code, cautions)


def test_a_product_that_left_the_catalogue_is_a_caution_and_a_new_price_is_not():
    design = checked_design(checked())
    assert [finding.element.name for finding in again(design, CLASSES[1:]).cautions] == ["P2"]
    dearer = again(design, tuple(replace(size, unit_cost=2 * size.unit_cost) for size in CLASSES))
    assert (dearer.total_cost, dearer.cautions) == (60_000, [])


@pytest.mark.parametrize(
    ("decision", "fields", "cost", "status"),
    [
        ("not built", {}, 0, "CLOSED"),
        ("not built", {"status": "OPEN"}, 10_000, "OPEN"),
        ("not built", {"nominal_diameter": 160}, 20_000, "OPEN"),
        ("not built", {"decision": "sized"}, 10_000, "OPEN"),
        ("kept", {}, 0, "OPEN"),
        ("kept", {"roughness": 80}, 0, "OPEN"),
        ("kept", {"diameter": 150}, 20_000, "OPEN"),
        ("kept", {"decision": "not built"}, 0, "CLOSED"),
    ],
)
def test_a_pipe_that_cost_nothing_is_bought_once_it_is_resized_or_opened(decision, fields, cost, status):
    third = f"P3 R B 1000 100 130 0 {'CLOSED' if decision == 'not built' else 'OPEN'}\nP2"
    sizes = [None, CLASSES[0], CLASSES[3]]
    result = again(
        Design(parse_inp(SIZED.replace("P2", third)), CLASSES, sizes, [decision, "sized", "sized"], (), {}), **fields
    )
    assert (result.total_cost, result.network.pipes[0].status) == (30_000 + cost, status)


@settings(max_examples=25)
@given(st.data())
def test_every_row_is_found_again_whatever_tells_it_from_its_twin(data):
    differences = {"code": "X", "material": "PE", "pipe_class": "X", "description": "X", "pressure_rating": 60.01}
    differences |= {"nominal_diameter": 100, "outer_diameter": 110, "wall_thickness": 5, "roughness": 131}
    name = data.draw(st.sampled_from(sorted(differences)))
    twin = replace(CLASSES[0], unit_cost=data.draw(st.sampled_from([9, 11])), **{name: differences[name]})
    catalog, size, network = (*CLASSES, twin), data.draw(st.sampled_from([CLASSES[0], twin])), parse_inp(SIZED)
    network.pipes[0].roughness = size.roughness
    assert again(Design(network, catalog, [size, CLASSES[3]], ["sized"] * 2, (), {}), catalog).sizes[0] == size
