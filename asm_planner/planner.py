"""Logic-based Benders decomposition: the master proposes, geometry answers with cuts."""

from __future__ import annotations

from contextlib import closing

from asm_planner.master.engine import SolverFailed
from asm_planner.master.engines import EngineChoice, choose_engine
from asm_planner.master.examiner import Examiner
from asm_planner.master.instance import Instance
from asm_planner.master.ledger import Ledger
from asm_planner.model.control import Budget, Engine, Report, Stop, unreported
from asm_planner.model.errors import Stopped
from asm_planner.model.plan import Plan
from asm_planner.model.problem import Problem
from asm_planner.model.subproblem import Subproblem


def solve(
    problem: Problem,
    subproblem: Subproblem | None = None,
    engine: Engine = "auto",
    budget: Budget | None = None,
    report: Report = unreported,
    seed: int = 0,
) -> Plan:
    """The best valid plan found before proof or the end of the budget."""
    return benders(problem, subproblem, choose_engine(engine, problem, seed), budget, report)


def benders(
    problem: Problem,
    subproblem: Subproblem | None,
    engine: EngineChoice,
    budget: Budget | None = None,
    report: Report = unreported,
) -> Plan:
    if len(problem.pieces) == 1:
        return Plan("optimal", 0.0, 0.0, engine=engine.name)
    instance, limits = Instance(problem), budget or Budget()
    ledger = Ledger(instance, engine.name, engine.warnings)

    def stop() -> bool:
        return limits.spent(have_plan=ledger.joins is not None)

    examiner = Examiner(instance, subproblem, stop)
    try:
        while _iterate(engine, examiner, ledger, stop, report):
            examiner.reconsider()
    except SolverFailed as failure:
        ledger.warnings += (f"{failure}; try another engine",)
    except Stopped:
        pass
    return ledger.plan(examiner)


def _iterate(
    engine: EngineChoice, examiner: Examiner, ledger: Ledger, stop: Stop, report: Report
) -> bool:
    """Propose and examine until nothing better is left; True if unproven cuts stand in the way."""
    cutoff = ledger.total
    with closing(engine.start(examiner.rules, stop)) as master:
        while ledger.bound < cutoff and not stop():
            proposal = master.propose(cutoff, ledger.joins)
            if not examiner.in_doubt:
                ledger.bound = max(ledger.bound, min(proposal.bound, cutoff))
            if proposal.joins:
                ledger.iterations += 1
                report(ledger.progress(examiner, "validating"))
                bans = len(examiner.rules.bans)
                if steps := examiner.examine(proposal.joins, thorough=proposal.dear):
                    ledger.keep(proposal.joins, steps)
                if len(examiner.rules.bans) == bans:  # Valid, or refused without proof.
                    cutoff = examiner.rules.instance.total(proposal.joins)
            elif examiner.in_doubt and (
                proposal.bound >= cutoff
                or (proposal.stalled and not ledger.joins and examiner.can_try_harder)
            ):
                return True
            report(ledger.progress(examiner))
    return False
