"""`windatlas turbines`."""

import math

from windatlas.cli.options import JsonOption
from windatlas.cli.printing import print_json


def turbines(as_json: JsonOption = False) -> None:
    """List the reference turbines, with power, rotor and hub height.

    Their names go with --turbine, and with layers.turbines in a settings file. The file of your own power curve does
    as well in both places.
    """
    from windatlas import api

    table = api.turbines()
    if as_json:
        print_json({"turbines": table.reset_index().to_dict("records")})
        return
    rows = [["Name", "Use", "Power (kW)", "Rotor (m)", "Hub height (m)"]]
    rows += [[name, use, *map(_number, numbers)] for name, use, *numbers in table.itertuples()]
    width = max(len(row[0]) for row in rows)
    for name, use, power, rotor, hub_height in rows:
        print(f"{name:<{width}}  {use:<11}  {power:>10}  {rotor:>9}  {hub_height:>14}")
    print("\nWhere a turbine has several towers, the tallest is listed. A dash stands for what is not known.")
    print("A short name will do where it fits one turbine only, such as IEA-15MW or NREL-5MW.")


def _number(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:,g}"
