# One day, from its L2 products; and the month, which asks for all of its days.


localrules:
    finish_month,


rule grid:
    """The area-weighted daily means."""
    input:
        products=products_of_day,
    output:
        layout.LEVEL3,
    log:
        f"{layout.DAY_LOGS}/grid-{{algorithm}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("grid", 2000 if settings.level3.resolution_deg > 0.2 else 4500),
        runtime=minutes("grid", 10),
    params:
        uses=uses("version.grid", "level3", "region", "plan.orbits"),
    shell:
        step(f"grid {{wildcards.algorithm}} {DATE} {{input.products}} --output {{output}}")


rule match:
    """The day's match-ups with AERONET."""
    input:
        stations=layout.STATIONS,
        products=products_of_day,
    output:
        layout.MATCHUPS,
    log:
        f"{layout.DAY_LOGS}/match-{{algorithm}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("match", 1500),
        runtime=minutes("match", 10),
    params:
        uses=uses("version.match", "plan.matching", "plan.orbits"),
    shell:
        step("match {input.stations} {input.products} --output {output}")


rule compare:
    """The day's pairs with the official product and with other satellites."""
    input:
        products=products_of_day,
        others=other_products,
    output:
        sums=layout.COMPARISON_SUMS,
        pairs=layout.COMPARISON_PAIRS,
    log:
        f"{layout.DAY_LOGS}/compare-{{algorithm}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("compare", 2000),
        runtime=minutes("compare", 30),
    params:
        uses=uses(
            "version.compare", "plan.comparing", "regions", "plan.other_products", "plan.orbits"
        ),
    shell:
        step(f"compare {DATE} {{input.products}} --pairs {{output.pairs}} --output {{output.sums}}")


rule weigh_smoke:
    """The day's mass of smoke in the stratosphere."""
    input:
        products=products_of_day,
    output:
        layout.SMOKE_GRID,
    log:
        f"{layout.DAY_LOGS}/weigh_smoke-{{algorithm}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("weigh_smoke", 2000),
        runtime=minutes("weigh_smoke", 10),
    params:
        uses=uses("version.weigh_smoke", "plan.stratosphere", "plan.orbits"),
    shell:
        step(f"weigh_smoke {DATE} {{input.products}} --output {{output}}")


rule finish_month:
    """A list of the month's files. While it holds, the launcher spares itself the month's graph."""
    input:
        files=files_of_month,
    output:
        layout.MONTH_LIST,
    log:
        f"{layout.LOGS}/finish_month-{{year}}{{month}}.log",
    conda:
        ENVIRONMENT
    params:
        uses=uses("plan.month", also_if=has_gaps),
    shell:
        step("finish_month {input.files} --output {output}")
