"""`scdf.load`. xarray, dask and odc-stac are imported when it is called."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from os import PathLike

    import xarray


def load(
    items: Any,
    bands: str | Sequence[str] | None = None,
    *,
    catalog: str | PathLike[str] | None = None,
    requester_pays: bool = False,
    token: str | None = None,
    patch_url: Callable[[str], str] | None = None,
    **options: Any,
) -> xarray.Dataset:
    """Results as one lazy cube of corrected pixels, with a time step for each acquisition.

    A raster that the result did not write is computed from the original and the result's lattice
    as its chunks are needed, and equals the file that would have been written. Hrefs are signed
    when they are read, so a cube outlives its tokens. It can be computed on dask.distributed.
    This needs the extra: `pip install "scdf-stac[xarray]"`.

    Args:
        items: One result or many. Each is a `pystac.Item` or its dictionary, a result's folder,
            or the path or URL of its item. An ItemCollection, a pystac-client search, a
            collection, the folder of a series and a folder of result folders each stand for the
            results in them. A result is left out if a newer version of it is given too.
        bands: Asset keys, common names such as "red", or "KEY.2" for one band of a file. The
            default is every raster that the results warped, or every one of the moving item if
            they warped none. Other assets of the moving item, and the result's own rasters such
            as "uncertainty", are loaded when they are named. Where sensors are mixed, a common
            name gives each date's own band.
        catalog: The catalog whose credentials read the originals, by name or URL. The default
            is the configured one that each result was made from.
        requester_pays: Whether you agree to pay for reads from requester-pays buckets.
        token: The bearer token of the service that holds the results. It is sent only to their
            host. Without it, SCDF_TOKEN is sent to the host of SCDF_URL.
        patch_url: Turns an href into the one to read. It is called for every request, so it can
            sign. The Planetary Computer's hrefs are signed without it.
        **options: Those of `odc.stac.load`, such as `bbox`, `crs`, `resolution`, `geobox`,
            `groupby`, `dtype` and `fail_on_error`. `resampling` is the kernel that takes the
            corrected pixels to another grid, and classes are never blended. `chunks` defaults to
            2,048 pixels a side, and `chunks=None` reads everything at once.

    Returns:
        A variable for each band, over time, y and x. It holds stored values, with no scale
        applied, and its `nodata` attribute marks the holes.

    Raises:
        BadInput: An item is no result, or an option is at fault. Computing the cube raises it
            if an original is gone or has changed, and `Unavailable` if a server stays down.
        ImportError: The extra is not installed.

    Examples:
        >>> item = scdf.register("before.tif", "after.tif", "aligned", assets="none")
        >>> cube = scdf.load(item)
        >>> cube["warped"].dims
        ('time', 'y', 'x')
    """
    try:
        for name in ("xarray", "dask.array", "odc.stac"):
            import_module(name)
    except ImportError as error:
        raise ImportError(
            f"scdf.load needs xarray, dask and odc-stac ({error}). "
            'Install them with: pip install "scdf-stac[xarray]"',
            name=error.name,
        ) from error
    from scdf.cube.access import Access
    from scdf.cube.assembly import lazy_cube
    from scdf.cube.results import results_in
    from scdf.settings import Catalogs, CatalogSettings

    catalogs = Catalogs.named(CatalogSettings.load(), [catalog], requester_pays=requester_pays)
    results, catalogs = results_in(items, catalogs, token)
    return lazy_cube(results, bands, Access(catalogs, bool(catalog), patch_url), options)
