"""What is modelled in one trust region: the objective, feasibility, cost, and the user prior."""
