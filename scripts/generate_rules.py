"""The text of the files in workflow/rules/, from the steps' declarations."""

from dataclasses import replace

from quakemill.pipeline.engine.step import Step
from quakemill.pipeline.params import STEPS, STUDIES

TOPICS = {
    "data": "From a source of records to the store that every model reads.",
    "tune": "The search for a model's settings, with Optuna.",
    "train": "Training. Each job fills one run folder.",
    "evaluate": "Scoring on the test split.",
    "report": "What a study ends in: its tables, its report, and its entries in MLflow.",
    "predict": "`snakemake predict`: a trained model over an archive, a job a day.",
    "catalog": "`snakemake catalog`: from an archive to located events, two jobs a day.",
}
HEADING = "# {}\n# Quakemill generates this file from its steps. common.smk explains what the rules share.\n"
UP_TO = {
    "tune": "Run the main study's searches.",
    "train": "Train the main study's networks and baselines.",
    "evaluate": "Score the main study's models.",
    "ablate": "Train the main study's ablated variants.",
    "compare": "Write the main study's leaderboard and ablation table.",
    "report": "Write the main study's report, and its material for a paper.",
    "register": "Log the main study in MLflow.",
}
CHECK = '''
rule check:
    """Try the study's networks on the GPU, and check the rest as that node sees it."""
    log:
        "logs/check.log",
    retries: 0
    conda:
        ENVIRONMENT
    threads: THREADS * DEVICES
    shell:
        RUN_CHECK
'''


def rule(name: str, about: str, **directives: str | list[str]) -> str:
    """A directive that is a list has a line for each item, and is left out if it has none."""
    lines = [f"rule {name}:", f'    """{about}"""']
    for key, value in directives.items():
        if isinstance(value, str):
            lines.append(f"    {key}: {value}")
        elif value:
            lines += [f"    {key}:", *(f"        {item}" for item in value)]
    return "\n\n" + "\n".join(lines) + "\n"


def needed_rules(step: Step) -> list[str]:
    needs = [need.rule for other in STEPS if other.rule == step.rule for need in other.needs]
    if step.kind == "trial":
        needs.append(step.rule)  # those of the earlier rounds
    if step.kind in ("train", "trial") and step.resources.gpu_minutes:  # the run that `init_from` names
        needs += ["train_network", "train_variant"]
    return list(dict.fromkeys(needs))


def inputs(step: Step) -> list[str]:
    if not (needs := [f'"{name}"' for name in needed_rules(step)]):
        return [f'study.inputs("{step.job}"),']
    if len(line := f'study.inputs("{step.job}", made_by=[{", ".join(needs)}]),') <= 112:
        return [line]
    made_by = [f"made_by=[{', '.join(needs)}],"]
    if len(made_by[0]) > 108:
        made_by = ["made_by=[", *(f"    {name}," for name in needs), "],"]
    return ["study.inputs(", *(f"    {line}" for line in (f'"{step.job}",', *made_by)), "),"]


def output(path: str) -> str:
    """Tables and pages for people also go into `snakemake --report`."""
    if not path.endswith((".csv", ".html")) or "{day}" in path or path.endswith("picks.csv"):
        return f'update("{path}"),'
    category = "category=study.name_of" if "{task}" in path else f'category="{path.split("/")[1]}"'
    return f'report(update("{path}"), {category}, subcategory="Results"),'


def step_rule(step: Step) -> str:
    owners = [study for study in STUDIES if any(own.rule == step.rule for own in study.steps)]
    if len(owners) == 1:  # then it needs no wildcard for the study
        own = {key: getattr(step, key).replace("{task}", owners[0].prefix) for key in ("job", "folder")}
        step = replace(step, **own)
    resources, paths = step.resources, [*(f"{step.folder}/{name}" for name in step.results), *step.publishes]
    on_gpu = [f"runtime={resources.gpu_minutes},  # minutes. slurm/config.yaml has the last word, and adds the GPU"]
    return rule(
        step.rule,
        step.about,
        input=inputs(step),
        output=[*map(output, paths), f'done=touch(".quakemill/done/{step.job}.done"),'],
        log=[f'"logs/{step.job}.log",'],
        localrule="True" if resources.local else [],
        conda=["ENVIRONMENT"],
        threads="THREADS * DEVICES" if resources.devices else "THREADS" if resources.threads else "1",
        resources=on_gpu if resources.gpu_minutes else [],
        params=[f'job="{step.job}",'],
        shell=["RUN_JOB"],
    )


def targets() -> str:
    text = HEADING.format("What can be asked for by name. `download` and `preprocess` are rules of data.smk.")
    for name, about in UP_TO.items():
        groups = {"train": '"train", "baseline"', "report": '"report", "paper"'}.get(name, f'"{name}"')
        figures = ['figures_of("magnitude"),'] if name == "report" else []
        text += rule(name, about, input=[f"study.stamps({groups}),", *figures])
    for study in (study for study in STUDIES if study.prefix):
        figures = [f'figures_of("{study.name}"),'] if study.trains_models else []
        about = f"Run all that `{study.name}` in params.yaml describes."
        text += rule(study.name, about, input=[f'lambda wildcards: study.target("{study.name}"),', *figures])
    return text + "\n" + CHECK


def rule_files() -> dict[str, str]:
    by_rule = {step.rule: step for step in reversed(STEPS)}
    steps = [by_rule[name] for name in dict.fromkeys(step.rule for step in STEPS)]
    texts = {topic: HEADING.format(about) for topic, about in TOPICS.items()}
    for step in steps:
        texts[step.topic] += step_rule(step)
    return {f"workflow/rules/{topic}.smk": text for topic, text in (texts | {"targets": targets()}).items()}
