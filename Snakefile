# Measured light in; aerosol L2, gridded L3, validation statistics and a report out.
#
# `tropomi-aot run` drives this workflow. It also runs directly:
#
#     snakemake --snakefile Snakefile --configfile campaign.yaml --directory WORKDIR --cores 4

from snakemake.utils import min_version

min_version("9.27")


report: "workflow/report.rst"


include: "workflow/rules/common/campaign.smk"
include: "workflow/rules/common/outside.smk"
include: "workflow/rules/common/days.smk"


rule all:
    default_target: True
    input:
        finished_months,
        campaign_results,
        layout.REPORT,


include: "workflow/rules/inputs.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/orbits.smk"
include: "workflow/rules/from_scenes.smk"
include: "workflow/rules/days.smk"
include: "workflow/rules/campaign.smk"


internals.ignore_outside_dates()
if PART and internals.is_controller(workflow):
    internals.confine(workflow, PART)


onstart:
    internals.hold_back_downloads(workflow)
    if direct_call:
        direct_call.take_control()


onerror:
    internals.record_failures(workflow, Facts(campaign))
