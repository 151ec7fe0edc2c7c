"""`python -m services.cli` is `railtwin`."""

from services.cli.main import main

main()
