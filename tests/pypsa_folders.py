"""Small PyPSA exports, each as changes to one of three generators and three snapshots."""

HOURS = ["2030-01-01 00:00:00", "2030-01-01 01:00:00", "2030-01-01 02:00:00"]


def snapshots(*weights):
    rows = [f"{row},{HOURS[row]},{weight},1.0,1.0" for row, weight in enumerate(weights)]
    return "\n".join([",snapshot,objective,stores,generators", *rows])


def series(name, *values, index=(0, 1, 2)):
    return "\n".join([f",{name}", *(f"{row},{value}" for row, value in zip(index, values, strict=False))])


def generators(columns, wind, coal, gas):
    rows = [f"wind,b,100,0,{wind}", f"coal,b,150,20,{coal}", f"gas,b,200,50,{gas}"]
    return {"generators": "\n".join([f"name,bus,p_nom,marginal_cost,{columns}", *rows])}


def store(columns, cells):
    return {"storage_units": f"name,bus,p_nom,{columns}\ncell,b,30,{cells}"}


BASE = {
    "network": "name,_multi_invest,pypsa_version,srid\nUnnamed Network,0,1.2.4,4326",
    "snapshots": snapshots(1, 1, 1),
    "buses": "name\nb",
    **generators("carrier", "wind", "coal", "gas"),
    "generators-p_max_pu": series("wind", 0.9, 0.0, 0.4),
    "loads": "name,bus\ntown,b",
    "loads-p_set": series("town", 120, 260, 200),
}
BASE_COST = 20 * (30 + 150 + 150) + 50 * (110 + 10)


def version(number):
    return {"network": f"name,pypsa_version\nmade up,{number}"}


def with_coal(**attributes):
    """The other two generators keep their defaults."""
    empty = "," * (len(attributes) - 1)
    return generators(",".join(attributes), empty, ",".join(map(str, attributes.values())), empty)


def apart(**sheets):
    """Wind and coal at bus a, and the gas and the town at b."""
    fleet = "name,bus,p_nom,marginal_cost,carrier\nwind,a,100,0,wind\ncoal,a,150,20,coal\ngas,b,300,50,gas"
    return {"buses": "name,v_nom\na,380\nb,380", "generators": fleet} | sheets


def export(folder, changes):
    for name, text in (BASE | changes).items():
        if text is not None:
            (folder / f"{name}.csv").write_text(text + "\n")
    return folder
