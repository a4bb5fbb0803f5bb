# Two like robots, each with its own copy of every tool and fixture.
format: asm-planner/cell/1
robots: [{id: left}, {id: right}]
transport: 3.0
