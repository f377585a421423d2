"""The job shop in Cimba. Machines take step numbers from stores, which spares a process per job."""

import cimba

from benchmarks.job_shop import PLANT, RATES, ROUTES

MACHINES = PLANT.machines.tolist()
STEPS = [step for route in ROUTES for step in route]


class Shop(cimba.Model):
    gap: cimba.Param[float] = 1.0
    stage: cimba.Array[int] = cimba.Array([stage for stage, _ in STEPS])
    hours: cimba.Array[float] = cimba.Array([hours for _, hours in STEPS])
    is_last: cimba.Array[bool] = cimba.Array(PLANT.steps.last.tolist())
    first: cimba.Array[int] = cimba.Array(PLANT.steps.first.nonzero()[0].tolist())
    below: cimba.Array[float] = cimba.Array([sum(RATES[: i + 1]) / sum(RATES) for i in range(3)])
    queue0: cimba.Store[int]
    queue1: cimba.Store[int]
    queue2: cimba.Store[int]
    queue3: cimba.Store[int]
    queue4: cimba.Store[int]
    inside: cimba.Output[float] = 0.0
    job_hours: cimba.Output[float] = 0.0  # the times of leaving, less those of coming

    @cimba.function
    def send(self, step: int) -> None:
        stage = self.stage[step]
        if stage == 0:
            self.queue0.put(step)
        elif stage == 1:
            self.queue1.put(step)
        elif stage == 2:
            self.queue2.put(step)
        elif stage == 3:
            self.queue3.put(step)
        else:
            self.queue4.put(step)

    @cimba.function
    def work(self, step: int) -> None:
        cimba.hold(cimba.random.erlang(2, self.hours[step] / 2))
        if self.is_last[step]:
            self.inside -= 1
            self.job_hours += cimba.now()
        else:
            self.send(step + 1)

    @cimba.process
    def door(self) -> None:
        self.inside = self.job_hours = 0.0
        while True:
            cimba.hold(cimba.random.exponential(self.gap))
            level = cimba.random.uniform(0.0, 1.0)
            self.inside += 1
            self.job_hours -= cimba.now()
            self.send(self.first[int(level > self.below[0]) + int(level > self.below[1])])

    @cimba.process(copies=MACHINES[0])
    def stage0(self) -> None:
        while True:
            self.work(self.queue0.get())

    @cimba.process(copies=MACHINES[1])
    def stage1(self) -> None:
        while True:
            self.work(self.queue1.get())

    @cimba.process(copies=MACHINES[2])
    def stage2(self) -> None:
        while True:
            self.work(self.queue2.get())

    @cimba.process(copies=MACHINES[3])
    def stage3(self) -> None:
        while True:
            self.work(self.queue3.get())

    @cimba.process(copies=MACHINES[4])
    def stage4(self) -> None:
        while True:
            self.work(self.queue4.get())

    @cimba.on_end
    def close(self) -> None:
        self.job_hours += self.inside * cimba.now()


def mean_lead_time(jobs: int, pace: float) -> float:
    shop = Shop()
    shop.gap = gap = 1 / (pace * sum(RATES))
    experiment = cimba.Experiment(shop, window=cimba.Window(duration=jobs * gap), seed=0)
    return float(experiment.run(workers=1)[shop].job_hours.values.mean()) / jobs
