from dataclasses import replace

import numpy as np

from surrogate.core.space.constraints import Pocket
from tests.models import exact_model
from tests.studies.explorer.driving import enter


def test_the_page_warns_where_python_does(show):
    model = exact_model()
    space = model.space.requiring("sqrt(R / (1 ohm)) + L / (1 nH) <= 13.5")
    worked, failed = np.array([[6, 10e-9], [8, 9e-9]]), np.array([[3, 8e-9], [3.5, 8.5e-9]])
    pocket = Pocket(space.parameters, worked, failed)
    space = replace(space, constraints=(*space.constraints, pocket))
    page = show(replace(model, space=space))
    for L, R, words in [(10, 6, ""), (11.5, 6, "breaks sqrt"), (8.2, 3.2, "simulator fails")]:
        enter(page, "#value-0", f"{R} ohm")
        enter(page, "#value-1", f"{L} nH")
        warning = page.locator("#objections")
        assert warning.is_visible() == bool(words)
        assert words in warning.text_content()
        assert words in space.objection({"R": R, "L": L * 1e-9})
