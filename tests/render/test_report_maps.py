from itertools import combinations

import numpy as np
import pytest
import shapely

from windatlas.render.report_maps import label_centres

LABEL, MAP = np.array([15.0, 12.0]), np.array([150.0, 120.0])


@pytest.mark.parametrize("middle", [(75, 60), (3, 3)], ids=["in the middle", "in a corner"])
def test_labels_of_a_cluster_hide_neither_each_other_nor_the_shapes(middle):
    shapes = list(shapely.points(middle + np.random.default_rng(0).uniform(-3, 3, (12, 2))))
    centres = label_centres(shapes, LABEL, MAP)
    boxes = shapely.box(*(centres - LABEL / 2).T, *(centres + LABEL / 2).T)
    assert max(first.intersection(second).area for first, second in combinations(boxes, 2)) == 0
    assert not shapely.intersects(shapely.union_all(shapes), boxes).any()
    assert shapely.covers(shapely.box(0, 0, *MAP), boxes).all()


def test_a_shape_with_room_holds_its_label():
    (centre,) = label_centres([shapely.box(20, 20, 60, 50)], LABEL, MAP)
    assert centre == pytest.approx([40, 35], abs=1.5)
