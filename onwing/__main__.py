from onwing.cli import main

main()
