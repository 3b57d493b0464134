"""Where a study's files lie."""

from pathlib import Path

from fssa.study.jobs import Job, digest
from fssa.study.plan import Plan
from fssa.workflow.specs import TASK_OUTPUTS


class Layout:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.experiment_of = {table: name for name in plan.points for table in plan.tables(name)}
        self.report = self.path("report.html")
        self.figures = [self.figure_files(name)[0] for name in plan.points]
        self.manifest_paths = {
            name: self.path(f"plans/{name}/{digest(plan.manifest(name))}.json")
            for name in plan.points
        }
        self.manifests = list(self.manifest_paths.values())
        self.all_runs = list(dict.fromkeys(f for name in plan.points for f in self.runs(name)))
        self.published_values = [str(plan.study.compare_with)] if plan.study.compare_with else []

    def path(self, *parts: str) -> str:
        return str(Path("results", self.plan.name, *parts))

    def targets(self, experiment: str | None = None) -> list[str]:
        if experiment is None:
            comparison = self.table_files("comparison") if self.published_values else []
            return [file for name in self.plan.points for file in self.targets(name)] + comparison
        tables = [f for table in self.plan.tables(experiment) for f in self.table_files(table)]
        return [self.manifest_paths[experiment], *tables, *self.figure_files(experiment)]

    def table_files(self, table: str) -> list[str]:
        return [self.path(f"tables/{table}.{suffix}") for suffix in ("csv", "md", "tex")]

    def figure_files(self, experiment: str) -> list[str]:
        return [self.path(f"figures/{experiment}.{suffix}") for suffix in ("png", "pdf")]

    def mesh_file(self, job: Job) -> str:
        return self.path(f"meshes/{job.mesh_name}.npz")

    def job_files(self, *jobs: Job) -> list[str]:
        files = (self.path("runs", job.name, f) for job in jobs for f in TASK_OUTPUTS[job.task])
        return list(dict.fromkeys(files))

    def runs(self, experiment: str) -> list[str]:
        points = self.plan.points[experiment]
        return self.job_files(*(job for point in points for job in point.jobs.values()))

    def users(self) -> dict[str, list[str]]:
        """The experiments that need each job."""
        users: dict[str, list[str]] = {}
        for name, points in self.plan.points.items():
            for job in {job.name for point in points for job in point.all_jobs()}:
                users.setdefault(job, []).append(name)
        return users

    def report_heading(self) -> dict[str, object]:
        return {
            "title": self.plan.title,
            "description": self.plan.study.description,
            "published": self.published_values,
        }
