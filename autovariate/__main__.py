from autovariate.cli import main

main()
