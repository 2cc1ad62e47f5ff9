from heliofit.cli import main

main()
