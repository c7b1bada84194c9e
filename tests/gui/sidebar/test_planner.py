import napari_ddm as ddm
from napari_ddm.planning.optics import as_in_a_lab


def test_the_plan_is_shown_until_the_form_changes(window):
    form = window.sidebar.planner
    window.click(window.page.adding.others["plan"])
    form.preset.value, form.side.value = "beads", 128
    for name, text in (("pixel_size", "500 nm"), ("rate", "25 fps"), ("seconds", "0.2 min")):
        window.type(form.typed[name], text)
    window.press(form.run)
    options = {"pixel_size": 0.5, "frame_interval": 0.04, "frames": 300, "size": 128}
    foreseen = ddm.plan(wanted=0.15, **as_in_a_lab(options | {"preset": "beads"}))
    assert form.advice.text() == foreseen.advice and form.advice.isVisible()
    assert {form.table.text(0, 0): form.table.text(0, 1)} == foreseen.errors

    window.type(form.typed["density"], "many")
    assert not (form.advice.isVisible() or form.table.isVisible())
    window.press(form.run)
    assert "'many'" in window.message and not form.table.isVisible()
