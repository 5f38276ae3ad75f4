"""How the results came about."""

import pandas as pd
import yaml

from tropomi_aot.report.contents import Contents
from tropomi_aot.report.page import Column, Folded, Listing, Section, SortableTable


def provenance_section(contents: Contents) -> Section:
    """Show the software, the inputs and every setting."""
    facts = pd.DataFrame(contents.provenance.items(), columns=["what", "value"])
    settings = yaml.safe_dump(
        dict(contents.settings), sort_keys=False, default_flow_style=None, allow_unicode=True
    )
    caption = "Software and inputs. The campaign's folder manifests/ lists each orbit's files."
    table = SortableTable(caption, [Column("what", "What"), Column("value", "Value")], facts)
    listing = Folded(
        "All settings but SLURM's, with paths cut to their last part", [Listing(settings)]
    )
    return Section("provenance", "Provenance", [table, listing])
