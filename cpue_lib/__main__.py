from cpue_lib.commands.cli import main

main()
