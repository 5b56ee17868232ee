# A rule for each step that Quakemill declares. Its output is a stamp, and the job's receipt decides if it is due.
for step in study.steps:

    rule:
        name:
            step.rule
        input:
            study.needs(step.job),
        output:
            touch(stamp(step.job)),
            *step.publishes,
        log:
            f"logs/{step.job}.log",
        wildcard_constraints:
            **study.constraints(step),
        localrule: step.resources.local
        conda:
            ENVIRONMENT
        threads: study.threads(step)
        params:
            job=step.job,
        shell:
            STEP

    workflow.get_rule(step.rule).docstring = step.about
