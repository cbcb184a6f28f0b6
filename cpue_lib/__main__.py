from cpue_lib.cli import main

main()
